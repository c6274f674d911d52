# The paper's ablation without the second scale: B2 = B1 and D2 = 0.
extends: paper
scales: 1
