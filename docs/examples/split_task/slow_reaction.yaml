# The second half of the reaction only needs a warm, stirred tank, at half the price of a reactor.
# The figures are invented.
name: Slow reaction
horizon: 6000

stages:
  reactor: {size: {min: 100, max: 5000}, cost: {factor: 1000, exponent: 0.6}}
  dryer: {size: {min: 100, max: 5000}, cost: {factor: 1000, exponent: 0.6}}

products:
  A:
    demand: 600000
    route:
      - {stage: reactor, size_factor: 1, time: 16}
      - {stage: dryer, size_factor: 1, time: 8}

plugins:
  split_task:
    reactor: {share: 0.5, price_ratio: 0.5}
