# A contract manufacturer makes three products in a bay that stands, and is asked for a fourth, which needs a
# hydrogenator. Is the order worth the investment? The figures are invented.
# Try "--set economics.life=3" for a short contract, or "--set economics=null" to weigh prices against one year.
name: Contract bay
horizon: 6500
units: {time: h, amount: kg, size: L, currency: EUR}
parallel: {in_phase: 2, out_of_phase: 3}
economics: {life: 10, interest: 0.10, installation: 2.5}

# The prices are those of standard sizes, before installation.
stages:
  reactor:
    existing: [[6300], [4000]]
    cost: {table: {630: 130000, 1000: 150000, 1600: 175000, 2500: 210000, 4000: 260000, 6300: 330000}}
  workup:
    existing: [[6300]]
    cost: {table: {630: 130000, 1000: 150000, 1600: 175000, 2500: 210000, 4000: 260000, 6300: 330000}}
  hydrogenator:
    cost: {table: {630: 420000, 1000: 500000, 1600: 610000, 2500: 760000}}
  crystalliser:
    existing: [[6300]]
    cost: {table: {630: 130000, 1000: 150000, 1600: 175000, 2500: 210000, 4000: 260000, 6300: 330000}}
  filter_dryer:
    unit: m2
    existing: [[3]]
    cost: {table: {0.5: 380000, 1: 480000, 2: 650000, 3: 800000, 4: 930000}}

# Each shortfall cost is the margin lost on a kg that is not made.
products:
  int_A:
    demand: 50000
    shortfall_cost: 35
    changeover: 120
    route:
      - {stage: reactor, size_factor: 9, time: 26}
      - {stage: workup, size_factor: 12, time: 14}
      - {stage: crystalliser, size_factor: 10, time: 18}
      - {stage: filter_dryer, size_factor: 0.006, time: 30}
  api_B:
    demand: 18000
    shortfall_cost: 90
    changeover: 200
    route:
      - {stage: reactor, size_factor: 14, time: 30}
      - {stage: workup, size_factor: 22, time: 16}
      - {stage: crystalliser, size_factor: 18, time: 24}
      - {stage: filter_dryer, size_factor: 0.009, time: 40}
  hpapi_C:
    demand: 300
    shortfall_cost: 2500
    changeover: 300
    route:
      - {stage: reactor, size_factor: 12, time: 20}
      - {stage: workup, size_factor: 25, time: 12}
      - {stage: crystalliser, size_factor: 8, time: 20}
      - {stage: filter_dryer, size_factor: 0.01, time: 36}
  new_D:
    demand: 9000
    shortfall_cost: 80
    changeover: 160
    route:
      - {stage: hydrogenator, size_factor: 8, time: 16}
      - {stage: reactor, size_factor: 5, time: 18}
      - {stage: workup, size_factor: 16, time: 12}
      - {stage: crystalliser, size_factor: 7, time: 16}
      - {stage: filter_dryer, size_factor: 0.007, time: 28}

uncertainty:
  products.new_D.demand: {triangular: [5000, 9000, 14000]}
  products.int_A.route.filter_dryer.time: {triangular: [26, 30, 40]}
