# Three beers, 20,000 hL a year in all. A small brewhouse may fill a large fermenter in up to six brews, and one
# beer is brewed while the last still ferments. The figures are invented.
# Try "--set campaigns.overlap=false" to see what emptying the cellar between beers would cost.
name: Brewery
horizon: 8400
units: {time: h, amount: hL, size: hL, currency: EUR}
parallel: {in_phase: 1, out_of_phase: 1}
economics: {life: 15, interest: 0.07, installation: 1.6}
campaigns: {whole_batches: true, overlap: true}

stages:
  brewhouse: {size: [10, 20, 30, 50, 80], cost: {factor: 69300, exponent: 0.55}, min_fill: 0.5, turnaround: 0.5, batch_cost: 120}
  fermenter: {size: [40, 60, 80, 120, 160, 240, 320], cost: {factor: 2545, exponent: 0.6}, min_fill: 0.5, turnaround: 6, batch_cost: 60, parallel: {out_of_phase: 10}}
  bright_tank: {size: [40, 60, 80, 120, 160, 240, 320], cost: {factor: 2150, exponent: 0.6}, turnaround: 3, parallel: {out_of_phase: 4}}

products:
  lager:
    demand: 10000
    changeover: 8
    route:
      - {stage: brewhouse, size_factor: 1.12, time: 4, loads: 6}
      - {stage: fermenter, size_factor: 1.35, time: 672}
      - {stage: bright_tank, size_factor: 1.1, time: 36}
  pale_ale:
    demand: 8000
    changeover: 8
    route:
      - {stage: brewhouse, size_factor: 1.25, time: 4, loads: 6}
      - {stage: fermenter, size_factor: 1.5, time: 384}
      - {stage: bright_tank, size_factor: 1.1, time: 36}
  stout:
    demand: 2000
    changeover: 8
    route:
      - {stage: brewhouse, size_factor: 1.4, time: 5, loads: 6}
      - {stage: fermenter, size_factor: 1.45, time: 504}
      - {stage: bright_tank, size_factor: 1.1, time: 36}
