# The paper's ablation with an ℓ1 penalty on the detail layer's gradient, in place of ℓ0.
extends: paper
detail_penalty: l1
