EXTRA_DIST += \
	debian/changelog debian/control debian/copyright debian/rules debian/source/format \
	debian/ggap.install debian/ggapd.install debian/ggap-agent.install debian/ggap-agent.examples
