# %%
# The page of a study that has no notebook of its own in studies/.
from IPython.display import Markdown

from krigbench.reporting import findings
from krigbench.reporting.markup import markdown_text
from krigbench.reporting.results import StudyResults

results = StudyResults()
plan = results.plan
Markdown(f"# {markdown_text(plan.title)}\n\n{markdown_text(plan.paper)}")

# %%
findings.banner(results) if plan.label else None

# %% [markdown]
# ## Scores
#
# Every score is taken on held-out values that no method saw. MAE and RMSE judge the prediction alone. CRPS
# and the interval score (INT) also judge the stated uncertainty. For all four, lower is better. Coverage
# (CVG) is the share of held-out values inside the 95% interval.

# %%
Markdown("\n\n".join(findings.table(results, name).data for name in plan.tables))

# %%
findings.variants(results) if any(run.about for run in plan.own_runs) else None

# %%
findings.disagreements(results) if results.comparison["published"].notna().any() else None

# %% [markdown]
# ## Figures

# %%
findings.figures(results, *plan.figures)

# %% [markdown]
# ## What the fits reported

# %%
findings.cost(results)

# %%
findings.fit_warnings(results)
