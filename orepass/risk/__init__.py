"""How firm a plan is: it is replayed under other rates, grades and prices, and never optimised again."""
