# A cycle of T hours needs batches of 100·T kg. Without the plugin: two reactors and a dryer, all of 800 L.
name: Small hall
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
  site_terms:
    washing: 200
    floor_space: 30 m2
    footprint:
      reactor: {fixed: 5, factor: 0.005}
      dryer: {fixed: 5, factor: 0.005}
