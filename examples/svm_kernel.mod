# SVM with a Gaussian kernel: parts a ring of points from those inside it, which no line can do.
# This is the dual problem. The samples with a positive weight are the support vectors.

set SAMPLES;
param across {SAMPLES};
param up {SAMPLES};
param side {SAMPLES} in {-1, 1};
param sharpness > 0, default 0.5;
param penalty > 0, default 10;

param kernel {i in SAMPLES, j in SAMPLES} =
    exp(-sharpness * ((across[i] - across[j])^2 + (up[i] - up[j])^2));

var weight {SAMPLES} >= 0, <= penalty;

maximize separation: sum {i in SAMPLES} weight[i]
    - 0.5 * sum {i in SAMPLES, j in SAMPLES} side[i] * side[j] * kernel[i,j] * weight[i] * weight[j];

subject to balance: sum {i in SAMPLES} side[i] * weight[i] = 0;

data;
param: SAMPLES: across  up  side :=
    1              1     0    1
    2              0     1    1
    3             -1     0    1
    4              0    -1    1
    5              2     2   -1
    6             -2     2   -1
    7             -2    -2   -1
    8              2    -2   -1;
