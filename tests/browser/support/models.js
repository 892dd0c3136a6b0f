// Models whose answers can be worked out by hand.

/** The optimum is (6, 8), worth 50; raising `oven_capacity` by one gains 0.25. */
export const BAKERY = `# A confidential plan.
param oven_hours := 100;
var sourdough_loaves >= 0, := 1;
var almond_croissants >= 0, := 1;
maximize weekly_profit: 3 * sourdough_loaves + 4 * almond_croissants;
subject to oven_capacity: sourdough_loaves^2 + almond_croissants^2 <= oven_hours;
`;

export const BAKERY_NAMES = BAKERY.match(/[a-z]+_[a-z]+|confidential/g);

/** Shares of a budget, which a mask cannot hide. The optimum is 6/11. */
export const SHARES = `var share {1..3} >= 0;
minimize risk: sum {i in 1..3} i * share[i]^2;
subject to whole: sum {i in 1..3} share[i] = 1;
`;

/** Needs a table of `target` and `cost` by item. Each item moves to its target, at least 0. */
export const NEEDS_TABLE = `set ITEMS;
param target {ITEMS};
param cost {ITEMS};
var amount {ITEMS} >= 0;
minimize miss: sum {i in ITEMS} cost[i] * (amount[i] - target[i])^2;
`;

/** With ten thousand start points, this keeps a solver busy for minutes. */
export const RUGGED = `var x {1..2000} >= -5, <= 5, := -1.2;
minimize height: sum {i in 1..1999} (100 * (x[i+1] - x[i]^2)^2 + (1 - x[i])^2 + sin(9 * x[i]));
`;

/** The row cap[i] binds at i, with a shadow price of -2. */
export const manyRows = (count) => `var x {1..${count}};
minimize miss: sum {i in 1..${count}} (x[i] - i - 1)^2;
subject to cap {i in 1..${count}}: x[i] <= i;
`;

/**
 * A market split problem (Cornuéjols and Dawande, 1998). Every choice is a plan, the relaxation
 * scores `top`, and no search closes the gap in hours.
 */
export const ENDLESS = `param top := 1000;
param a {1..7, 1..60} := floor(Uniform(0, 100));
var x {1..60} binary;
var over {1..7} >= 0;
var under {1..7} >= 0;
maximize score: top - sum {i in 1..7} (over[i] + under[i]);
s.t. half {i in 1..7}:
  sum {j in 1..60} a[i,j] * x[j] - over[i] + under[i] = floor(sum {j in 1..60} a[i,j] / 2);`;

/** Data for `NEEDS_TABLE`, which makes its optimum 12. */
export const ITEMS = "item,target,cost\nnuts,1.5,1\nbolts,-2,3\n";

/** Takes many seconds to read, however fast the reader becomes at plain arithmetic. */
export const SLOW_TO_READ = `param p {i in 1..3000} := sum {j in 1..30000} sin(i + j) ^ 2 * atan(i / j);
var x;
minimize miss: (x - sum {i in 1..3000} p[i])^2;
`;
