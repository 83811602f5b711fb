sender_sources = files(
    'capacity.c',
    'check.c',
    'closing.c',
    'compare.c',
    'config.c',
    'congestion.c',
    'histogram.c',
    'locate.c',
    'loss.c',
    'receive.c',
    'reply_marks.c',
    'reply_times.c',
    'request.c',
    'results.c',
    'results_json.c',
    'sender.c',
    'summary.c',
    'survey.c',
    'survey_map.c',
    'tlv_kinds.c',
    'tlvs.c',
    'window.c',
)
sender_needs = [crypto_dep, clock_dep, jansson, libm]
sender_dep = declare_dependency(
    link_with: static_library('stamp-sender', sender_sources, dependencies: sender_needs),
    dependencies: sender_needs)
