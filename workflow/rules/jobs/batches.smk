"""A rule for each batch of splits, fits or scores, with the threads and resources of its members' rule.

This file comes after cluster.smk, so those already grow with each retry.
"""

from functools import cache

from krigbench.jobs.batches import Batches, plan_batches


def how_it_runs(rule):
    software = rule.script, rule.conda_env, rule.container_img, rule.env_modules
    files = [*rule.input.items()], rule.output.keys(), rule.benchmark, rule.shadow_depth
    return *software, *files, [*rule.params]


def worth_a_rule(batch):
    # Flags such as --forcerun and --until know a rule by its name, and so would miss its batches.
    named = workflow.is_main_process and any(word.split("=")[-1] == batch.single_rule for word in sys.argv)
    if named or not hasattr(rules, batch.single_rule):
        return False
    # Only the template's work can be done in a batch, and not an outside program's or what a user has added.
    single = getattr(rules, batch.single_rule).rule
    return batch.stage != "fit" or (hasattr(rules, "fit") and how_it_runs(single) == how_it_runs(rules.fit.rule))


@cache
def declared_by_members(batch, attempt, has_data):
    """A formula may read the data once they exist."""
    single = getattr(rules, batch.single_rule).rule
    # Draws differ only in their seeds, and all splits and scores declare the same.
    sizes = [member for member in batch.members_in() if not re.search(r"_draw\d+$", member.variant)]
    jobs = map(vars, sizes if sizes and batch.stage == "fit" else batch.members_in()[:1])
    return [single.expand_resources(job, single.expand_input(job)[0], attempt) for job in jobs]


def batch_resource(batch, key, wildcards, attempt):
    has_data = Path(batch.members_in()[0].data("train.parquet")).exists()
    values = [declared.get(key) for declared in declared_by_members(batch, attempt, has_data)]
    if others := [value for value in values if not isinstance(value, int)]:
        return others[0]
    if key == "runtime":
        # Each allows for the start of a job, as the least of them shows.
        return min(values) + (sum(values) // len(values) - min(values)) * len(batch.members)
    # Threads that only some members can use would idle through the rest.
    return min(values) if key == "_cores" else max(values)


def batch_code(batch):
    if batch.stage == "split":
        return job_code.split_hash(dataset_of(batch.members_in()[0]).made_by)
    return method_hash(batch.method) if batch.stage == "fit" else SCORING_CODE


@cache
def batch_members(batch, replicate):
    return job_members.describe(PLANNING, batch, replicate)


WANTED_BATCHES = list(filter(worth_a_rule, plan_batches(PLANNING)))
for batch in WANTED_BATCHES:
    single = getattr(rules, batch.single_rule).rule

    rule:
        name:
            batch.rule
        input:
            lambda w, batch=batch: BATCHES.inputs_for(job_members.inputs(PLANNING, batch, w.get("replicate"))),
        output:
            manifest=batch.manifest,
            files=batch.outputs,
        wildcard_constraints:
            replicate=r"[1-9]\d*",
        params:
            stage=batch.stage,
            method=batch.method,
            # Snakemake does not track a parameter that asks for `output`.
            members=lambda wildcards, output, batch=batch: batch_members(batch, wildcards.get("replicate")),
            digest=lambda w, batch=batch: job_members.digest(batch_members(batch, w.get("replicate"))),
            code=batch_code(batch),
        log:
            batch.log,
        group:
            single.group
        threads: partial(batch_resource, batch, "_cores")
        resources:
            **{key: partial(batch_resource, batch, key) for key in single.resources.keys() - {"_cores", "_nodes", "tmpdir"}},
        conda:
            ENVIRONMENT
        script:
            "../../scripts/batch.py"


# A workflow that uses this one as a module may take only some of its rules.
BATCHES = Batches(batch for batch in WANTED_BATCHES if hasattr(rules, batch.rule))
for batch in BATCHES.all:
    workflow.ruleorder(batch.rule, batch.single_rule)
