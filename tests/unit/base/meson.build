unit_suites += {'base': [files('heap.c', 'shares.c', 'sheet.c', 'table.c', 'text.c'), []]}
