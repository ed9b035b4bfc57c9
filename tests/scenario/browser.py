"""Headless Chromium, and the dashboard as a user sees it."""
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from support.waiting import WaitedInVain, wait_until

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--disable-dev-shm-usage"]


def find_program(name):
    path = shutil.which(name)
    assert path, f"{name} is not on PATH; ./run check installs it"
    return path


class Browser:
    def __init__(self, profile):
        options = webdriver.ChromeOptions()
        options.binary_location = find_program("chromium")
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []  # it cannot start otherwise
        for flag in [*FLAGS, *as_root, f"--user-data-dir={profile}"]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(find_program("chromedriver")),
                                       options=options)
        self.run = self.driver.execute_script

    def emulate(self, width=1280, height=900, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def open(self, daemon, fragment=""):
        self.driver.get(f"http://127.0.0.1:{daemon.port}/{fragment}")

    def leave(self):
        """Returns the errors of scripts and of the security policy."""
        self.driver.get("about:blank")
        return [line for line in self.driver.get_log("browser") if line["source"] != "network"]

    def texts(self, selector):
        """Of the elements that are on show."""
        return self.run("""return [...document.querySelectorAll(arguments[0])]
            .filter((element) => element.checkVisibility())
            .map((element) => element.textContent.replaceAll("\\u00a0", " "))""", selector)

    def see(self, selector, text=""):
        try:
            wait_until(lambda: any(text in shown for shown in self.texts(selector)),
                       f"{text!r} in {selector}")
        except WaitedInVain:
            print("The page shows:", self.run("return [location.hash, document.body.innerText]"))
            raise

    def find(self, selector):
        self.see(selector)
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def marks(self):
        """The classes of each node on the map."""
        return self.run("""return Object.fromEntries([...document.querySelectorAll("[role=option]")]
            .map((mark) => [mark.ariaLabel.split(" · ")[0], mark.getAttribute("class")]))""")
