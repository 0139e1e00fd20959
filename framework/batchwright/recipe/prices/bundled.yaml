# Purchase prices for a first estimate. The figures were read in open transcriptions of the source, not in the
# book itself, and each agrees with the same source's 2007 figures.
name: Bundled price book
source: Towler and Sinnott, Chemical Engineering Design; prices of January 2010
currency: USD
index: 532.9  # The Chemical Engineering Plant Cost Index (CEPCI).
caution: These prices suit estimates of ±30% at best.

types:
  jacketed_reactor:
    description: Jacketed agitated reactor, 304 stainless
    unit: m3
    size: {min: 0.5, max: 100}
    cost: {fixed: 61500, factor: 32500, exponent: 0.8}
  glass_lined_reactor:
    description: Glass-lined agitated reactor
    unit: m3
    size: {min: 0.5, max: 25}
    cost: {fixed: 12800, factor: 88200, exponent: 0.4}
  cone_roof_tank:
    description: Cone-roof tank, carbon steel
    unit: m3
    size: {min: 10, max: 4000}
    cost: {fixed: 5800, factor: 1600, exponent: 0.7}
  plate_and_frame_filter:
    description: Plate-and-frame filter
    unit: m3
    size: {min: 0.4, max: 1.4}
    cost: {fixed: 128000, factor: 89000, exponent: 0.5}
  spray_dryer:
    description: Spray dryer, by the rate evaporated
    unit: kg/h
    size: {min: 400, max: 4000}
    cost: {fixed: 410000, factor: 2200, exponent: 0.7}
  vertical_tube_evaporator:
    description: Vertical-tube evaporator
    unit: m2
    size: {min: 11, max: 640}
    cost: {fixed: 330, factor: 36000, exponent: 0.55}
  u_tube_exchanger:
    description: U-tube exchanger
    unit: m2
    size: {min: 10, max: 1000}
    cost: {fixed: 28000, factor: 54, exponent: 1.2}
  plate_exchanger:
    description: Plate exchanger, 304 stainless
    unit: m2
    size: {min: 1, max: 500}
    cost: {fixed: 1600, factor: 210, exponent: 0.95}
  centrifugal_pump:
    description: Centrifugal pump
    unit: L/s
    size: {min: 0.2, max: 126}
    cost: {fixed: 8000, factor: 240, exponent: 0.9}
