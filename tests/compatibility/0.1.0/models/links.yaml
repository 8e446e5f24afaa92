# Every key of a network of links.
kind: links
links:
  - {name: north, capacity: 12, cost: 2, min_capacity: 2, max_capacity: 60}
  - {name: south, capacity: 9}
routes:
  - {name: voice, load: 4, uses: {north: 1}, max_loss: 0.01}
  - {name: video, load: 1.5, uses: {north: 2, south: 2}, max_loss: 0.05}
  - {name: spare, load: 2, uses: {south: 1}}
