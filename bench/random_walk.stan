// SEIR with a weekly walk. z holds log b, log s, log I0, logit rho and log size, and then the walk.
data {
  int days;
  array[days] int counts;
}
transformed data {
  int weeks = days %/% 7;
  array[4] real reach = {0.5, 0.5, 1, 0};
  array[4] real weight = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
}
parameters {
  vector[4 + weeks] z;
}
model {
  vector[weeks] walk = append_row(0, z[6 : ]);
  vector[weeks] beta = exp(z[1] + walk) / 1e6;
  real E = exp(z[3]);
  real I = E;
  real S = 1e6 - 2 * E;
  vector[days] onsets;
  for (day in 1 : days) {
    real s = S;
    real e = E;
    real i = I;
    real infected = 0;
    real fell_ill = 0;
    real recovered = 0;
    for (stage in 1 : 4) {
      real infection = beta[(day + 6) %/% 7] * s * i;
      real onset = e / 3;
      real recovery = i / 5;
      infected += weight[stage] * infection;
      fell_ill += weight[stage] * onset;
      recovered += weight[stage] * recovery;
      if (stage < 4) {
        s = S - reach[stage] * infection;
        e = E + reach[stage] * (infection - onset);
        i = I + reach[stage] * (onset - recovery);
      }
    }
    S -= infected;
    E += infected - fell_ill;
    I += fell_ill - recovered;
    onsets[day] = fell_ill;
  }
  z[{1, 3, 5}] ~ normal([log(0.35), log(50), 2]', [0.5, 1, 1]');
  target += normal_lupdf(exp(z[2]) | 0, 0.2) + z[2];
  target += 12 * log_inv_logit(z[4]) + 28 * log1m_inv_logit(z[4]);
  walk[2 : ] ~ normal(walk[ : weeks - 1], exp(z[2]));
  counts ~ neg_binomial_2(inv_logit(z[4]) * onsets + 1e-6, exp(z[5]));
}
