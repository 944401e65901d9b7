"""Debian's Chromium, without a window."""

import os
import shutil

import pytest

from .process import wait_until


class Browser:
    """Use it in a `with`, which closes it and fails if the page has thrown or broken its policy."""

    def __init__(self, world, width=1400, height=800):
        webdriver = pytest.importorskip("selenium.webdriver", reason="needs python3-selenium")
        if not shutil.which("chromium") or not shutil.which("chromedriver"):
            pytest.skip("needs chromium and chromium-driver")
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync disable-crash-reporter no-zygote"
        for flag in flags.split() + ["no-sandbox"]:
            if flag not in ("no-sandbox", "no-zygote") or os.geteuid() == 0:
                options.add_argument(f"--{flag}")
        options.add_argument(f"--user-data-dir={world.dir}/chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        service = webdriver.chrome.service.Service(shutil.which("chromedriver"), env=world.env)
        self.driver = webdriver.Chrome(service=service, options=options)
        self.resize(width, height)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        log = self.driver.get_log("browser")
        complaints = [each for each in log if each["level"] == "SEVERE" and each["source"] != "network"]
        self.driver.quit()
        assert failure or not complaints

    def resize(self, width, height):
        size = dict(width=width, height=height, deviceScaleFactor=0, mobile=False)
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def prefer(self, scheme):
        features = [dict(name="prefers-color-scheme", value=scheme)]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", dict(features=features))

    def evaluate(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def text(self, selector):
        """What can be seen of the first element that matches, or ""."""
        return self.evaluate("(e => e?.checkVisibility() ? e.innerText || e.textContent : '')"
                             "(document.querySelector(arguments[0]))", selector)

    def wait_text(self, selector, text):
        __tracebackhide__ = True
        try:
            wait_until(lambda: text in self.text(selector), timeout=40)
        except AssertionError:
            raise AssertionError(f"no {text!r} in {selector}: {self.text(selector)!r}") from None

    def click(self, selector):
        wait_until(lambda: self.text(selector), selector)
        self.driver.find_element("css selector", selector).click()

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)
