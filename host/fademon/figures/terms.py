"""One line on each term, for wherever it is shown."""

TERMS = {
    "lcr": "Fades that begin each second",
    "afd": "How long a fade lasts, on average",
    "outage": "Share of the time spent in a fade",
    "power": "Mean optical power at the detector",
    "mean": "Mean signal above the dark level",
    "scintillation": "Variance over squared mean",
    "shape": "Of the density; blockage adds a second peak toward dark",
    "pop": "The share of packets that meet a fade.",
    "approaches": "A1 predicts it by Rice's formula, A2 from pairs of samples.",
    "a2": "A2 predicts it from pairs of samples.",
    "run models": "Markov assumes one kind of good run, multistate several.",
}
SHAPES = {"one-peak": "one peak", "blockage": "blockage"}
MODEL_REASONS = {
    "asked": "as it was asked for",
    "blockage": "as the density has two peaks",
    "better": "as it clearly beats one GG",
    "simpler": "as the mixture gains too little",
    "failed": "as a fit failed, which left no choice",
}
