"""The rows of the yearly statement, as the report and the workbook title them."""

TITLES = {
    "revenue": "Revenue",
    "charges": "Treatment and refining charges",
    "royalties": "Royalties",
    "operating_cost": "Operating cost",
    "rehandling": "Rehandling",
    "overheads": "Overheads",
    "closing_cost": "Closing cost",
    "capital": "Capital",
    "pre_tax_cash": "Cash before tax",
    "depreciation": "Depreciation",
    "profit": "Profit before earlier losses",
    "taxable_income": "Taxable income",
    "loss_carried": "Loss carried forward",
    "tax": "Tax",
    "sunk": "Less what fell before the re-plan",
    "after_tax_cash": "Cash after tax",
    "cumulative_cash": "Cumulative cash",
    "discounted_pre_tax_cash": "Discounted cash before tax",
    "discounted_cash": "Discounted cash after tax",
    "length": "Years planned",
    "discounted_over": "Years over which tax is discounted",
    "unpaid": "Years before payback",
}
TOTALS = ("pre_tax_cash", "after_tax_cash", "discounted_cash")
BALANCES = ("loss_carried", "cumulative_cash", "discounted_over")
"""Their sum over the years means nothing."""
TIMES = ("length", "discounted_over", "unpaid")
"""In years. The other rows are money."""
OF_TAX = ("depreciation", "profit", "taxable_income", "loss_carried", "tax", "after_tax_cash", "discounted_cash")
