# Curve fit: the level and the rate of a quantity that saturates, by least squares.
# For your own measurements, give a table with the columns x and y.

set POINTS;
param x {POINTS};
param y {POINTS};

var level := 250;
var rate := 0.0005;

minimize squares: sum {i in POINTS} (level * (1 - exp(-rate * x[i])) - y[i])^2;

data;
param: POINTS:  x      y :=
    1          200   30.1
    2          400   53.8
    3          700   85.9
    4         1000  106.2
    5         1500  134.6
    6         2000  149.3
    7         3000  168.5
    8         4000  174.6;
