// The boarding school, with z the logarithms of beta, gamma and size.
functions {
  vector slope(vector x, real beta, real gamma) {
    real infected = beta * x[1] * x[2];
    return [-infected, infected - gamma * x[2]]';
  }
}
data {
  int days;
  array[days] int counts;
}
parameters {
  vector[3] z;
}
model {
  real beta = exp(z[1]) / 763;
  real gamma = exp(z[2]);
  vector[2] x = [762, 1]';
  vector[days] ill;
  for (k in 1 : 2 * days) {
    vector[2] a = slope(x, beta, gamma);
    vector[2] b = slope(x + 0.25 * a, beta, gamma);
    vector[2] c = slope(x + 0.25 * b, beta, gamma);
    x += (a + 2 * (b + c) + slope(x + 0.5 * c, beta, gamma)) / 12;
    ill[(k + 1) %/% 2] = x[2];
  }
  z ~ normal([0, -1, 2]', 1);
  counts ~ neg_binomial_2(ill, exp(z[3]));
}
