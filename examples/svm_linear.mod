# Linear SVM: the plane that parts two classes with the widest margin, paying for points within it.
# For your own samples, give a table with a row for each, the features first and the class last.

set SAMPLES ordered;
set COLUMNS ordered;
param cell {SAMPLES, COLUMNS} symbolic;
param penalty > 0, default 1;

set FEATURES = COLUMNS diff {last(COLUMNS)};
param class {i in SAMPLES} symbolic = cell[i, last(COLUMNS)];
param side {i in SAMPLES} = if class[i] = class[first(SAMPLES)] then 1 else -1;
check: card(setof {i in SAMPLES} class[i]) = 2;

var weight {FEATURES};
var intercept;
var hinge {SAMPLES} >= 0, := 1;

minimize loss: 0.5 * sum {f in FEATURES} weight[f]^2 + penalty * sum {i in SAMPLES} hinge[i];

subject to margin {i in SAMPLES}:
    side[i] * (sum {f in FEATURES} weight[f] * cell[i,f] + intercept) + hinge[i] >= 1;

data;
set SAMPLES := 1 2 3 4 5 6;
set COLUMNS := length width kind;
param cell:  length  width  kind :=
    1           4      3    pear
    2           5      5    pear
    3           6      2    pear
    4           2      1    plum
    5           0      2    plum
    6           1      0    plum;
