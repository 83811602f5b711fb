ping_html_sources = files(
    'capacity.c',
    'chart.c',
    'compare.c',
    'figures.c',
    'findings.c',
    'frame.c',
    'locate.c',
    'overview.c',
    'paths.c',
    'survey.c',
)
