# Optimal design: the lightest stepped cantilever whose tip sags no more than is allowed.
# Each segment has a square section. Lengths are in metres and forces in newtons.

param segments integer > 0, default 5;
param span > 0, default 2;
param tip_load > 0, default 4000;
param allowed_sag > 0, default 0.005;
param stiffness > 0, default 70e9;    # Young's modulus
param density > 0, default 2700;

param step = span / segments;
param reach {i in 0..segments} = span - i * step;    # from the end of segment i to the tip

var side {1..segments} >= 0.01, := 0.2;

minimize mass: density * step * sum {i in 1..segments} side[i]^2;

subject to sag: 4 * tip_load / stiffness
    * sum {i in 1..segments} (reach[i-1]^3 - reach[i]^3) / side[i]^4 <= allowed_sag;
