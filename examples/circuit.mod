# Circuit sizing: the sizes of a chain of logic gates that drive a load in the least time.
# A gate's size is its input capacitance, and its delay is effort * load / size + parasitic.

set GATES ordered;
param effort {GATES} > 0;
param parasitic {GATES} >= 0;
param output_load > 0, default 128;
param input_limit > 0, default 1;    # the most that the chain's own driver can take

var size {GATES} >= 0.1, := 1;
var driven {g in GATES} = if g = last(GATES) then output_load else size[next(g)];

minimize delay: sum {g in GATES} (effort[g] * driven[g] / size[g] + parasitic[g]);

subject to input: size[first(GATES)] <= input_limit;

data;
param: GATES: effort  parasitic :=
    buffer      1        1
    nand        1.25     2
    nor         1.6      2
    driver      1        1;
