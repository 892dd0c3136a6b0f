# Pooling: two crudes share a tank, and the blends made from it have limits on sulphur.
# What leaves the tank has the tank's mix, which makes the model nonconvex.

set PRODUCTS;
param price {PRODUCTS};
param most_sulphur {PRODUCTS};
param demand {PRODUCTS};

# The share of sour crude in the tank: 3% sulphur at a cost of 6, beside sweet crude's 1% at 15.
var sour >= 0, <= 1, := 1;
var from_tank {p in PRODUCTS} >= 0, <= demand[p];
# A third stream, with 2% sulphur at a cost of 10, goes straight to the blends.
var direct {p in PRODUCTS} >= 0, <= demand[p];

maximize profit: sum {p in PRODUCTS}
    ((price[p] - 15 + 9 * sour) * from_tank[p] + (price[p] - 10) * direct[p]);

subject to market {p in PRODUCTS}: from_tank[p] + direct[p] <= demand[p];
subject to sulphur {p in PRODUCTS}:
    (1 + 2 * sour) * from_tank[p] + 2 * direct[p] <= most_sulphur[p] * (from_tank[p] + direct[p]);

data;
param: PRODUCTS: price  most_sulphur  demand :=
    regular        9.5           2.5     120
    premium       15             1.5     200;
