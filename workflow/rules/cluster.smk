"""Every rule, a user's own included, asks for more when it is retried. This file is included after them all."""

# On a node, two more Snakemake processes start the job, and count against its memory.
LAUNCHER_MB = 400


def growing(declared, extra):
    """The `declared` resource of a first attempt, with `extra` on a cluster, and that again for each retry."""

    def resource(wildcards, attempt, **known):
        first = declared.evaluate(wildcards, attempt=1, **known).value
        return attempt * (first + extra * workflow.non_local_exec) if isinstance(first, int) else first

    return resource


for each in set(workflow.rules) - OTHERS_RULES:
    for key, extra in (("mem_mb", LAUNCHER_MB), ("runtime", 0)):
        if key in each.resources.keys():
            each.resources[key] = growing(each.resources[key], extra)
