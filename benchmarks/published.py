"""The results in the text of the paper's Section VIII-B, beyond those in the sweep files."""

# The sweep files' `published` values that the text gives as a percentage of another.
DERIVED = {
    ("fig3b", 9): {"gmmpre", "random"},
    ("fig3d", 1): {"rhcop", "greedyol", "gmmpre", "random"},
    ("fig3d", 9): {"milp"},
    ("fig3f", 100): {"milp"},
    ("fig3h", 10): {"unlimited gateways", "unlimited servers"},
}
# Fig. 5, by the number of applications.
SECONDS = {
    1: {"milp": 0.22, "rhcop": 17.73, "greedyol": 0.12},
    9: {"milp": 4685.04, "rhcop": 1403.92, "greedyol": 0.78},
}
RATIOS = {"rhcop": 1.07, "greedyol": 1.13, "gmmpre": 1.29, "random": 1.92}
# Fig. 4 at five applications.
LOWEST_MEAN_OVER_MIN_MAX, MIN_MAX_OVER_WORST_OF_LOWEST_MEAN = 0.8216, 0.9142
