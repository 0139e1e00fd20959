# A Batchwright recipe: two products that share three vessels and a pump.
# The figures are invented. Put in your own, then run "batchwright check" and "batchwright design" on this file.
format: 1
name: My plant

# One year's production time. Any number may carry a unit: 250 days, 30 min, 2.5 m3, 40 t.
horizon: 6000

# What plain numbers mean, here and in the results.
units: {time: h, amount: kg, size: L, currency: EUR}

# What turns prices into a yearly cost, which the design makes as low as it can.
economics:
  life: 10           # the years in which the equipment must pay for itself
  interest: 10%
  installation: 3    # installed cost / purchase price
  maintenance: 4%    # of the installed cost, each year
  hourly_cost: 20    # for each hour that the plant runs

# Size for whole batches, from an empty plant to an empty one, so that the schedule ends within the horizon.
campaigns: {whole_batches: true}

# The most units at one stage: sharing a batch (in phase), and taking batches in turn (out of phase).
parallel: {in_phase: 2, out_of_phase: 3}

# The equipment. "size" is what can be bought: a range, one size, or a list of standard sizes.
stages:
  dissolver:
    size: {min: 250, max: 6300}
    cost: {fixed: 8000, factor: 300, exponent: 0.6}  # fixed + factor * size^exponent, for one unit
  pump:
    kind: semicontinuous  # It works while a batch flows through it, so its size is a rate: L/h.
    size: {min: 500, max: 20000}
    cost: {factor: 370, exponent: 0.3}
  reactor:
    size: {min: 250, max: 6300}
    cost: {price: 140000, at: 4000, exponent: 0.6}  # a quote, scaled to other sizes
    batch_cost: 150  # cleaning, each time that a unit takes a batch
    # existing: [[2500]]  # A unit already installed needs no capital.
  crystalliser:
    size: {min: 250, max: 6300}
    cost: {price: 90000, at: 4000, exponent: 0.55}  # With no quote, see "batchwright prices".

# What to make. Each product takes its own route through the stages.
#   size_factor: the vessel size needed for each kg of finished product, in L/kg
#   duty_factor: what passes through for each kg of finished product, in L/kg
#   time:        the processing time of one batch
products:
  A:
    demand: 400000
    price: 6.5  # for each kg. With prices you get the NPV, IRR and payback.
    material_cost: 4.6
    route:
      - {stage: dissolver, size_factor: 4.0, time: 2}
      - {stage: pump, duty_factor: 3.2}
      - {stage: reactor, size_factor: 6.5, time: 14}
      - {stage: crystalliser, size_factor: 5.0, time: 6}
  B:
    demand: 250000
    price: 5.2
    material_cost: 3.7
    # shortfall_cost: margin  # The cost of each kg not made. Without it, the demand must be met in full.
    route:
      - {stage: dissolver, size_factor: 3.0, time: 1.5}
      - {stage: pump, duty_factor: 2.4}
      - {stage: reactor, size_factor: 4.2, time: 9}
      - {stage: crystalliser, size_factor: 6.0, time: 5}

# Named changes to the recipe, for "--scenario growth". "--set horizon=5000" makes one on the spot.
scenarios:
  growth:
    products.A.demand: 600000

# What is not known for sure, for "batchwright risk".
uncertainty:
  products.A.demand: {triangular: [320000, 400000, 440000]}
  products.A.route.reactor.time: {normal: [14, 0.5]}
