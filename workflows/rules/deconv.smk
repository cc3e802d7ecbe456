"""The steps.

Users' text reaches params through functions, so that braces in it are not wildcards. Snakemake
does not watch a param that is made from input or output, so `settings` is there to start a rerun.

Pipelines import these rules by name and override their parts, so none may come to need a new rule.
"""


rule signature:
    """Get the signature once, on the machine that has a network."""
    input:
        unpack(signature_files),
        echo=echo,
    output:
        table=f"{RESULTS}/shards/signature.tsv",
        metadata=f"{RESULTS}/shards/signature.tsv.json",
    log:
        f"{RESULTS}/logs/signature.log",
    localrule: True
    conda:
        "../envs/deconv.yaml"
    params:
        settings=lambda _: SETTINGS["signature"],
        signature=signature_argument,
    shell:
        "deconv signatures show --output {output.table:q} -- {params.signature:q} 2> {log:q}"


checkpoint samples:
    """List the files in a sheet of samples, so that they become inputs."""
    input:
        declarable(SETTINGS.get("samples", [])),
    output:
        f"{RESULTS}/samples.json",
    log:
        f"{RESULTS}/logs/samples.log",
    localrule: True
    conda:
        "../envs/deconv.yaml"
    params:
        settings=lambda _: SETTINGS.get("samples"),
        sheet=lambda _, input: located(SETTINGS["samples"], input),
    shell:
        "deconv shard files -- {params.sheet:q} > {output:q} 2> {log:q}"


rule split:
    """Read the mixture, and decide all that depends on more than one sample."""
    input:
        signature=rules.signature.output.table,
        metadata=rules.signature.output.metadata,
        sheet=rules.samples.output if "samples" in SETTINGS else [],
        listed=listed_files,
        **files_in(SPLIT),
    output:
        [f"{RESULTS}/shards/{method}.{shard}.h5ad" for method in METHODS for shard in SHARDS],
    log:
        f"{RESULTS}/logs/split.log",
    conda:
        "../envs/deconv.yaml"
    threads: SETTINGS["threads"]
    resources:
        mem_mb=memory(4000),
        runtime=120,
    params:
        methods=METHODS,
        folder=subpath(output[0], parent=True),
        settings=lambda _: as_flags(SPLIT),
        flags=flags_for(SPLIT),
        design=design_to_check,
        sheet=located_sheet,
    shell:
        "printf %s {params.sheet:q} |"
        " deconv shard split --signature {input.signature:q} {params.flags:q} {params.design}"
        " --methods {params.methods} --threads {threads} --folder {params.folder:q} 2> {log:q}"


rule fit:
    """Fit one shard with one method."""
    input:
        f"{RESULTS}/shards/{{method}}.{{shard}}.h5ad",
    output:
        f"{RESULTS}/shards/fitted/{{method}}.{{shard}}.h5ad",
    log:
        f"{RESULTS}/logs/fit.{{method}}.{{shard}}.log",
    conda:
        "../envs/deconv.yaml"
    threads: SETTINGS["threads"]
    resources:
        mem_mb=memory(2000),
        runtime=120,
    shell:
        "deconv shard fit {input:q} --threads {threads} --output {output:q} 2> {log:q}"


rule merge:
    """Join one method's shards, and write its tables and its report."""
    input:
        shards=fitted_shards,
        **files_in(GROUPS),
    output:
        output=f"{RESULTS}/{{place}}proportions.tsv",
        diagnostics=f"{RESULTS}/{{place}}diagnostics.tsv",
        genes=f"{RESULTS}/{{place}}genes.tsv",
        provenance=f"{RESULTS}/{{place}}provenance.json",
        report=f"{RESULTS}/{{place}}report.html",
        result=f"{RESULTS}/{{place}}result.h5ad",
        **({"intervals": f"{RESULTS}/{{place}}intervals.tsv"} if OPTIONS.get("bootstrap") else {}),
    log:
        f"{RESULTS}/logs/{{place}}merge.log",
    wildcard_constraints:
        place=f"(?:{'|'.join(PLACES)})",
    conda:
        "../envs/deconv.yaml"
    resources:
        mem_mb=memory(4000),
        runtime=60,
    params:
        format=SETTINGS["format"],
        settings=lambda _: as_flags(GROUPS),
        groups=flags_for(GROUPS),
        flags=lambda _, output: as_flags(dict(output.items())),
    shell:
        "deconv shard merge {input.shards:q} --format {params.format} {params.flags:q}"
        " {params.groups:q} 2> {log:q}"


rule compare:
    """Score the methods against the truth, or against the first of them."""
    input:
        results=[f"{RESULTS}/{place}result.h5ad" for place in PLACES],
        **files_in(TRUTH),
    output:
        proportions=f"{RESULTS}/comparison.tsv",
        scores=f"{RESULTS}/scores.tsv",
    log:
        f"{RESULTS}/logs/compare.log",
    conda:
        "../envs/deconv.yaml"
    resources:
        mem_mb=memory(4000),
        runtime=60,
    params:
        settings=lambda _: as_flags(TRUTH),
        flags=flags_for(TRUTH),
    shell:
        "deconv compare --results {input.results:q} {params.flags:q}"
        " --output {output.proportions:q} --scores {output.scores:q} 2> {log:q}"
