unit_suites += {'base': [files('heap.c', 'percent.c', 'shares.c', 'sheet.c', 'table.c', 'text.c'), []]}
