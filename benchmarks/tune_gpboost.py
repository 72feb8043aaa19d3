"""Search for the fastest GPBoost settings that reach the optimum of its defaults, on part of the data.

One setting is varied at a time, from the best found so far. Only training data decide.
"""

from harness import Record, add_common_log_likelihood, parse_arguments, read_data, run, write_report

# Log-likelihood that a trial may give up, for each observation. Random orderings differ by about as much.
SLACK = 2e-4
ALTERNATIVES = {
    "delta_rel_conv": [1e-5, 1e-4, 1e-3],
    "optimizer_cov": ["fisher_scoring", "nelder_mead", "gradient_descent", "newton"],
    "vecchia_ordering": ["none"],
    "init_coef_aux_pars_from_iid_model": [False],
    "vecchia_pred_type": ["order_obs_first_cond_all"],
}


def main() -> None:
    arguments = parse_arguments(__doc__, "gpboost_search.json", rows=10_000)
    data, trials = read_data(arguments.data, arguments.rows), []

    def attempt(options: Record) -> Record:
        trial = run("gpboost", data, arguments.threads, options)
        add_common_log_likelihood([trial], data)
        trials.append(trial)
        trial["shortfall"] = trials[0]["common_log_likelihood"] - trial["common_log_likelihood"]
        print(f"{trial['cpu_seconds']:7.1f} CPU s, {trial['shortfall']:7.2f} short: {options}", flush=True)
        return trial

    best = attempt({})
    for name, values in ALTERNATIVES.items():
        candidates = [best, *(attempt(best["options"] | {name: value}) for value in values)]
        good = [trial for trial in candidates if trial["shortfall"] < SLACK * len(data.values)]
        best = min(good, key=lambda trial: trial["cpu_seconds"])
    write_report({"fastest": best["options"], "trials": trials}, arguments, data)


if __name__ == "__main__":
    main()
