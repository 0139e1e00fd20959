# A plant for three antibodies: a seed train, bioreactors fed with medium, and a capture column run in cycles.
# Changing over from mab_c takes longest, so the order of the campaigns matters. The figures are invented.
name: Antibody plant
horizon: 7920
units: {time: h, amount: kg, size: L, currency: USD}
parallel: {in_phase: 1, out_of_phase: 1}
economics: {life: 10, interest: 0.12, installation: 5}
campaigns: {whole_batches: true, overlap: true, order: best}

stages:
  seed: {size: {min: 200, max: 6000}, cost: {factor: 32600, exponent: 0.4}, min_fill: 0.3, turnaround: 12, parallel: {out_of_phase: 4}}
  media_tank: {size: {min: 1000, max: 25000}, cost: {factor: 1350, exponent: 0.5}, turnaround: 4}
  bioreactor: {size: {min: 1000, max: 25000}, cost: {factor: 23700, exponent: 0.45}, min_fill: 0.4, turnaround: 24, batch_cost: {fixed: 30000, factor: 4}, parallel: {out_of_phase: 8}}
  harvest: {size: {min: 500, max: 25000}, cost: {fixed: 450000, factor: 1350, exponent: 0.5}, turnaround: 6}
  buffer_tank: {size: {min: 500, max: 40000}, cost: {factor: 1100, exponent: 0.5}, turnaround: 4}
  capture: {size: {min: 10, max: 630}, cost: {fixed: 400000, factor: 2000}, turnaround: 1, batch_cost: {fixed: 300, factor: 90}}
  pool: {size: {min: 100, max: 8000}, cost: {fixed: 900000, factor: 2200, exponent: 0.5}, turnaround: 6, batch_cost: 25000}

products:
  mab_c:
    demand: 320
    changeover: 120
    route:
      - {stage: seed, size_factor: 128, time: 120}
      - {stage: bioreactor, size_factor: 640, time: 336, fed_by: {media: [{stage: media_tank, size_factor: 510, time: 10}]}}
      - {stage: harvest, size_factor: 570, time: 10}
      - {stage: capture, size_factor: 44, time: 4, loads: 8, fed_by: {buffer: [{stage: buffer_tank, size_factor: 1150, time: 6}]}}
      - {stage: pool, size_factor: 170, time: 30}
  mab_a:
    demand: 900
    changeover: {default: 120, after: {mab_c: 336}}
    route:
      - {stage: seed, size_factor: 200, time: 120}
      - {stage: bioreactor, size_factor: 990, time: 336, fed_by: {media: [{stage: media_tank, size_factor: 800, time: 10}]}}
      - {stage: harvest, size_factor: 880, time: 10}
      - {stage: capture, size_factor: 45, time: 5, loads: 8, fed_by: {buffer: [{stage: buffer_tank, size_factor: 1200, time: 6}]}}
      - {stage: pool, size_factor: 180, time: 30}
  mab_b:
    demand: 600
    changeover: {default: 120, after: {mab_c: 336}}
    route:
      - {stage: seed, size_factor: 72, time: 120}
      - {stage: bioreactor, size_factor: 360, time: 384, fed_by: {media: [{stage: media_tank, size_factor: 290, time: 10}]}}
      - {stage: harvest, size_factor: 320, time: 10}
      - {stage: capture, size_factor: 40, time: 4, loads: 8, fed_by: {buffer: [{stage: buffer_tank, size_factor: 1100, time: 6}]}}
      - {stage: pool, size_factor: 160, time: 30}
