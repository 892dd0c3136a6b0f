# Tide: the height and the frequency of a wave, a fit with many local minima.
# A local search stops at the frequency nearest its start. The global search finds the best, and proves it.

set READINGS;
param hour {READINGS};
param level {READINGS};

var height >= 0, <= 5, := 1;
var frequency >= 0.1, <= 3, := 1.5;

minimize squares: sum {i in READINGS} (height * sin(frequency * hour[i]) - level[i])^2;

data;
param: READINGS: hour  level :=
     1        1.0   1.03
     2        2.5   2.19
     3        5.0   1.07
     4        6.5  -0.16
     5        9.0  -2.11
     6       12.0  -0.48
     7       13.5   1.38
     8       17.0   1.56
     9       20.0  -1.35
    10       22.5  -1.83
    11       26.0   1.34
    12       29.0   1.80
    13       31.5  -0.39
    14       35.0  -2.05;
