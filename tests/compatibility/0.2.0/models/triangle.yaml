kind: links
links:
  - {name: a, capacity: 22}
  - {name: b, capacity: 24, cost: 2}
  - {name: c, capacity: 20}
routes:
  - {name: ab, load: 4, uses: {a: 1, b: 1}, max_loss: 0.01%}
  - {name: bc, load: 3, uses: {b: 1, c: 1}, max_loss: 1.0e-4}
  - {name: ca, load: 1, uses: {c: 2, a: 2}, max_loss: 0.001}
