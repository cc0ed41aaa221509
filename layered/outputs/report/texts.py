"""What a report says whatever the numbers: the question, the captions, the terms and the model's limits."""

QUESTIONS = {
    "run": "Which layer of the winding ages fastest, and how long has it left?",
    "search": "Under which conditions does a lower layer age fastest?",
    "sweep": "How does the aging vary over many cases?",
    "rating": "How much load can the unit take?",
    "fit": "Which thermal parameters match the measurements?",
    "risk": "How does the unit fare as its customers charge electric vehicles?",
    "fleet": "Which units need attention first?",
}
CAPTIONS = {
    "winding": "The winding as a stack of layers, each coloured by the life that it used.",
    "run": "The inputs over time, what they did at each height, and the life used by each layer.",
    "comparison": "Each run's aging over the height of the winding, and its remaining life.",
    "search": "How the search settled, F in each layer of its best candidate, and F around that candidate.",
    "sweep": "F, the critical layer and the remaining life over the cases.",
    "rating": "The rating, and the limit that sets it.",
    "fit": "The measurements beside the model, before and after the fit.",
    "risk": "The mean load, and the spread of the random runs at each share of electric vehicles.",
    "fleet": "The units with the shortest lives and the highest risks, and the spread over the fleet.",
}
TERMS = {
    "Layer": "A horizontal slice of the winding. Layer 1 is at the bottom. The critical layer is the one "
    "that used the most life.",
    "F": "The top layer's aging over that of the fastest layer below it. Under 1, watching the top alone misses the worst wear.",
    "Aging rate": "Hours of life used in each hour. It is 1 for dry paper at its reference temperature.",
    "DP": "Degree of polymerization, the length of the paper's molecules: about 1,000 when new, and 200 when worn out.",
    "Per unit": "Load as a share of the unit's rating.",
    "Bubbling": "Hot, wet paper releases steam into the oil, which can make the insulation fail at once.",
}

_EVERY_UNIT = (
    "The temperatures come from a lumped model. Against a measured step test, the IEC model is off by up to 12 K "
    "and the bottom-oil model by up to 27 K, and in oil every 6 K doubles the aging. Parameters fitted to the unit do "
    "better than defaults.",
    "The remaining life is that of the paper alone, if the conditions studied go on. It says nothing of bushings, tap "
    "changers or faults, and a figure beyond 100 years means only that paper is not what will end the unit's life.",
)
_IN_OIL = (
    "The movement of water has not been tested against measurements, and published diffusion rates differ about "
    "twentyfold. So the time for which a lower layer leads is uncertain.",
    "With the water at equilibrium and an even rise of paper over oil, the top layer has aged fastest in every case tried.",
    "Bubbling is judged by a formula for each layer's mean water. Free water in the oil is reported, but not followed.",
)
_BY_KIND = {
    "search": "A genetic search does not prove that there is no lower F, and its answer holds only within its bounds.",
    "rating": "The rating covers the winding alone. Bushings, tap changers, cables and protection have limits of their own.",
    "fit": "The intervals cover the scatter of the readings. They do not cover a biased sensor, a wrong "
    "rating or a model that does not suit the unit.",
    "risk": "Vehicles charge once a day, independently and without control. The charge that each takes is an assumption.",
    "fleet": "Moisture from age is a weak trend over British distribution units (Gao 2016). An oil sample is much better.",
}


def limits_of(kind: str, has_oil: bool) -> list[str]:
    return [*([_BY_KIND[kind]] if kind in _BY_KIND else []), *_EVERY_UNIT, *(_IN_OIL if has_oil else ())]
