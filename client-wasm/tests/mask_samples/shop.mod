var chairs integer >= 0; var tables integer >= 0; var glue >= 0, <= 3; var open binary;
maximize profit: 5*chairs + 8*tables + 1.5*glue - 2*open;
s.t. hours: chairs + tables <= 6; s.t. wood: 5*chairs + 9*tables + 0.7*glue <= 45; s.t. pot: glue <= 1000*open;
