# Minimum fuel: share a load among power stations at least fuel cost, under a cap on emissions.
# Power is in megawatts. The dual of `cap` is minus the price of a tonne of emissions.

set STATIONS;
param least {STATIONS} >= 0;
param most {s in STATIONS} >= least[s];
param fuel_rate {STATIONS};
param fuel_growth {STATIONS} >= 0;
param emission_rate {STATIONS};
param emission_growth {STATIONS} >= 0;
param demand default 300;
param allowance default 185.35;

var power {s in STATIONS} >= least[s], <= most[s];

minimize fuel: sum {s in STATIONS} (fuel_rate[s] * power[s] + fuel_growth[s] * power[s]^2);

subject to balance: sum {s in STATIONS} power[s] = demand;
subject to cap:
    sum {s in STATIONS} (emission_rate[s] * power[s] + emission_growth[s] * power[s]^2) <= allowance;

data;
param: STATIONS: least  most  fuel_rate  fuel_growth  emission_rate  emission_growth :=
    coal           40    250     15.0       0.02          0.8            0.001
    gas            20    200     18.1       0.03          0.3            0.0005
    oil            10    100     19.2       0.05          0.5            0.001;
