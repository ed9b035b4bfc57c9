# Every page, without a list to keep. Links to conf/ lead to the installed examples.
install-data-hook:
	$(MKDIR_P) "$(DESTDIR)$(docdir)"
	for page in $(srcdir)/docs/*.md $(srcdir)/docs/*.svg; do \
		file="$(DESTDIR)$(docdir)/$${page##*/}"; \
		sed 's|](\.\./conf/|](examples/|g' "$$page" >"$$file" && chmod 644 "$$file" || exit 1; \
	done
	$(INSTALL_DATA) $(srcdir)/docs/*.png "$(DESTDIR)$(docdir)"

uninstall-hook:
	for page in $(srcdir)/docs/*.md $(srcdir)/docs/*.svg $(srcdir)/docs/*.png; do \
		rm -f "$(DESTDIR)$(docdir)/$${page##*/}"; \
	done
