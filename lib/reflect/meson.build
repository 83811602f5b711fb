reflect_sources = files(
    'admit.c',
    'drop.c',
    'negotiated.c',
    'plan.c',
    'policy.c',
    'reflect.c',
    'request.c',
    'rules.c',
    'session.c',
    'tlv/access_report.c',
    'tlv/cos.c',
    'tlv/destination_node.c',
    'tlv/direct_measurement.c',
    'tlv/follow_up.c',
    'tlv/handler.c',
    'tlv/location.c',
    'tlv/micro_session.c',
    'tlv/reflected_control.c',
    'tlv/return_path.c',
    'tlv/timestamp_info.c',
    'tlvs.c',
    'train.c',
    'way_back.c',
)
reflect_needs = [crypto_dep, twamp_test_dep]
reflect_dep = declare_dependency(
    link_with: static_library('stamp-reflect', reflect_sources, dependencies: reflect_needs),
    dependencies: reflect_needs)
