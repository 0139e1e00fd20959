# A new bay for three drug substances. Its stirred vessels have a least fill, its centrifuge takes a batch in
# several loads, and one reagent is dissolved on the side. The figures are invented.
# Try "--set campaigns.overlap=true" to start each campaign while the last is still drying.
name: API bay
horizon: 6500
units: {time: h, amount: kg, size: L, currency: EUR}
parallel: {in_phase: 2, out_of_phase: 3}
economics: {life: 10, interest: 0.10, installation: 3.2, maintenance: 0.04, hourly_cost: 150}
campaigns: {whole_batches: true}

stages:
  reactor: {size: {min: 250, max: 10000}, cost: {fixed: 30000, factor: 2400, exponent: 0.55}, min_fill: 0.3, turnaround: 2, batch_cost: {fixed: 500, factor: 0.1}}
  dissolver: {size: {min: 100, max: 4000}, cost: {fixed: 20000, factor: 1500, exponent: 0.55}, min_fill: 0.2}
  crystalliser: {size: {min: 250, max: 10000}, cost: {fixed: 30000, factor: 2200, exponent: 0.55}, min_fill: 0.35, turnaround: 1, batch_cost: 300}
  centrifuge: {size: {min: 60, max: 400}, cost: {fixed: 150000, factor: 9000, exponent: 0.6}, turnaround: 0.5, batch_cost: 40}
  dryer: {size: {min: 250, max: 4000}, cost: {fixed: 80000, factor: 4500, exponent: 0.6}, turnaround: 2, batch_cost: 900}

products:
  statin:
    demand: 70000
    price: 260
    material_cost: 170
    changeover: 120
    route:
      - {stage: reactor, size_factor: 9, time: 22}
      - {stage: crystalliser, size_factor: 11, time: 14}
      - {stage: centrifuge, size_factor: 2.0, time: 1.5, loads: 6}
      - {stage: dryer, size_factor: 2.5, time: 30}
  sartan:
    demand: 35000
    price: 340
    material_cost: 230
    changeover: 160
    route:
      - stage: reactor
        size_factor: 15
        time: 16
        fed_by:
          reagent:
            - {stage: dissolver, size_factor: 4, time: 6}
      - {stage: crystalliser, size_factor: 7, time: 20}
      - {stage: centrifuge, size_factor: 2.4, time: 2, loads: 6}
      - {stage: dryer, size_factor: 3, time: 18}
  azole:
    demand: 6000
    price: 900
    material_cost: 500
    changeover: 200
    route:
      - {stage: reactor, size_factor: 4, time: 30}
      - {stage: crystalliser, size_factor: 16, time: 12}
      - {stage: centrifuge, size_factor: 1.6, time: 1, loads: 6}
      - {stage: dryer, size_factor: 2, time: 24}
