-- The chi-squared and F distributions, which PostgreSQL 15 does not have: by Stirling's series, the power series
-- of the incomplete gamma function, and the continued fraction of the incomplete beta function.

create or replace function relocd.log_gamma(x double precision) returns double precision
language plpgsql immutable strict parallel safe as $$
declare
  shifted double precision := 1;
begin
  while x < 15 loop
    shifted := shifted * x;
    x := x + 1;
  end loop;
  return (x - 0.5) * ln(x) - x + ln(2 * pi()) / 2 - ln(shifted)
         + 1 / (12 * x) - 1 / (360 * x ^ 3) + 1 / (1260 * x ^ 5) - 1 / (1680 * x ^ 7);
end $$;
comment on function relocd.log_gamma is 'The logarithm of the gamma function, for a positive argument.';

create or replace function relocd.incomplete_beta(a double precision, b double precision, x double precision,
                                                  one_minus_x double precision) returns double precision
language plpgsql immutable strict parallel safe as $$
declare
  log_front double precision;
  fraction double precision := 1;
  upper_ratio double precision := 1;
  lower_ratio double precision := 0;
  term double precision;
  m integer;
begin
  if x > (a + 1) / (a + b + 2) then
    return 1 - relocd.incomplete_beta(b, a, one_minus_x, x);
  end if;
  log_front := a * ln(x) + b * ln(one_minus_x) - ln(a)
               + relocd.log_gamma(a + b) - relocd.log_gamma(a) - relocd.log_gamma(b);
  if log_front < -200 then
    return 0;
  end if;
  for i in 1..10000 loop
    m := i / 2;
    term := case when i % 2 = 0 then m * (b - m) else -(a + m) * (a + b + m) end * x / ((a + i - 1) * (a + i));
    lower_ratio := 1 / (1 + term * lower_ratio);
    upper_ratio := 1 + term / upper_ratio;
    fraction := fraction * upper_ratio * lower_ratio;
    exit when abs(upper_ratio * lower_ratio - 1) < 1e-14;
  end loop;
  return exp(log_front) / fraction;
end $$;
comment on function relocd.incomplete_beta is 'The regularised incomplete beta function, for x between 0 and 1.';

create or replace function relocd.probability_beyond(distance2 double precision, dims integer,
                                                     dof double precision default 'infinity')
returns double precision language plpgsql immutable strict parallel safe as $$
declare
  half double precision;
  term double precision;
  below double precision := 0;
  shape double precision := dims / 2.0;
begin
  if distance2 < 1e-30 then
    return 1;
  elsif dof < 'infinity' then
    return relocd.incomplete_beta(dof / 2, shape, dof / (dof + distance2), distance2 / (dof + distance2));
  elsif distance2 > 70 + 2 * dims then
    return 0;
  end if;
  half := distance2 / 2;
  term := exp(shape * ln(half) - half - relocd.log_gamma(shape + 1));
  while term > 1e-17 * below loop
    below := below + term;
    shape := shape + 1;
    term := term * half / shape;
  end loop;
  return greatest(0, 1 - below);
end $$;
comment on function relocd.probability_beyond is
  'The probability, to within 1e-9, outside a squared Mahalanobis distance in 1 to 4 dimensions: by '
  'chi-squared, or by F where the error scale has dof degrees of freedom.';

create or replace function relocd.kappa_squared(confidence double precision, dims integer,
                                                dof double precision default 'infinity')
returns double precision language plpgsql immutable strict parallel safe as $$
declare
  low double precision := -60;
  high double precision := 300;
begin
  if not (confidence > 0 and confidence < 1) then
    raise exception 'a confidence is a fraction between 0 and 1, such as 0.9, not %', confidence
      using errcode = 'invalid_parameter_value';
  end if;
  if dims = 2 then
    return case when dof = 'infinity' then -2 * ln(1 - confidence) else dof * ((1 - confidence) ^ (-2 / dof) - 1) end;
  end if;
  for halving in 1..44 loop
    if relocd.probability_beyond(exp((low + high) / 2), dims, dof) > 1 - confidence then
      low := (low + high) / 2;
    else
      high := (low + high) / 2;
    end if;
  end loop;
  return exp((low + high) / 2);
end $$;
comment on function relocd.kappa_squared is
  'The squared Mahalanobis distance that holds a given probability: the inverse of probability_beyond.';
