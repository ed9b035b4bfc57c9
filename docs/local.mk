# Every page, without a list to keep. Links to conf/ lead to the installed examples.
install-data-hook:
	$(MKDIR_P) "$(DESTDIR)$(docdir)"
	for page in $(srcdir)/docs/*.md $(srcdir)/docs/*.svg; do \
		file="$(DESTDIR)$(docdir)/$${page##*/}"; \
		sed 's|](\.\./conf/|](examples/|g' "$$page" >"$$file" && chmod 644 "$$file" || exit 1; \
	done

uninstall-hook:
	for page in $(srcdir)/docs/*.md $(srcdir)/docs/*.svg; do \
		rm -f "$(DESTDIR)$(docdir)/$${page##*/}"; \
	done
