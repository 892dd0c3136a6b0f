var x;
var y;
minimize f: 3 * abs(x - 2) + abs(x - y) + max(y, 2 - y, 0.5 * x, 0.25) + (y - 5)^2 / 20;
subject to floor: min(x, 4 * y) >= 1;
