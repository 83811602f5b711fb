unit_suites += {'base': [files('heap.c', 'quantity.c', 'shares.c', 'sheet.c', 'table.c', 'text.c'), []]}
