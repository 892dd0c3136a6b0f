# Transport with congestion: supply the markets at least cost, on roads that get dearer as they fill.

set PLANTS;
set MARKETS;
param supply {PLANTS} >= 0;
param demand {MARKETS} >= 0;
param cost {PLANTS, MARKETS} >= 0;      # of a tonne on an empty road
param congestion >= 0, default 0.05;    # what each tonne on a road adds to that

var ship {PLANTS, MARKETS} >= 0;

minimize total_cost:
    sum {p in PLANTS, m in MARKETS} (cost[p,m] + congestion * ship[p,m]) * ship[p,m];

subject to capacity {p in PLANTS}: sum {m in MARKETS} ship[p,m] <= supply[p];
subject to delivery {m in MARKETS}: sum {p in PLANTS} ship[p,m] >= demand[m];

data;
param: PLANTS: supply := North 60  South 90;
param: MARKETS: demand := Harbour 40  Centre 50  Hills 30;
param cost:  Harbour  Centre  Hills :=
    North       2       4       6
    South       5       4       6;
