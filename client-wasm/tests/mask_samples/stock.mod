param T := 120;
var make {1..T} >= 0, <= 9;
minimize cost: sum {t in 1..T} (5 + 2 * sin(t / 3)) * make[t];
s.t. stock {t in 1..T}: sum {s in 1..t} (0.9 * make[s] - 5.1 - cos(s)) >= -3;
