var x >= 0.5, := 1;
var y := 0.3;
var z >= 0, <= 9;
minimize f: x^2 - 9 * log(x) + exp(y) - 2 * y + (z - 3)^4 + 5 * z^2;
subject to cap: 3 * x <= 6;
subject to link: y + z^2 >= -1;
