"""The paper: activities finish in intervals of time. With one period per interval, the model is exact."""
