"""One clean table of prices, written as each kind of vendor would write it."""

import zipfile

import numpy as np
import pandas as pd

FIELDS = {"Open": 1.03, "High": 1.05, "Low": 1.01, "Close": 1.02, "Adj Close": 1.0, "Volume": 1e4}


def clean_prices(rows=40, names=("QVLX", "ZORB", "KWYN"), seed=0):
    """The last asset lists late."""
    steps = np.random.default_rng(seed).normal(0, 0.02, (rows, len(names)))
    values = (np.exp(steps.cumsum(axis=0)) * np.linspace(40, 1400, len(names))).round(3)
    values[:7, -1] = np.nan
    return pd.DataFrame(
        values, pd.bdate_range("2024-03-11", periods=rows, name="Date"), list(names)
    )


def fields_of(series, fields=FIELDS):
    return pd.DataFrame({name: (series.dropna() * k).round(3) for name, k in fields.items()})


def by_ticker(prices, fields=FIELDS):
    return pd.concat(
        {name: fields_of(prices[name], fields) for name in prices},
        axis=1,
        names=["Ticker", "Price"],
        sort=True,
    )


def long_of(prices, fields=FIELDS):
    return pd.concat(
        {name: fields_of(prices[name], fields) for name in prices}, names=["Symbol"]
    ).reset_index()


def _file(write, name="prices.csv"):
    def layout(prices, folder):
        text = write(prices)
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return folder / name

    return layout


def _folder(write, pattern="{}.csv"):
    def layout(prices, folder):
        (folder / "prices").mkdir()
        for name in prices:
            (folder / "prices" / pattern.format(name)).write_text(
                write(prices[name]), encoding="utf-8"
            )
        return folder / "prices"

    return layout


def _zip(prices, folder):
    with zipfile.ZipFile(folder / "prices.zip", "w") as archive:
        for name in prices:
            archive.writestr(f"daily/{name}.csv", fields_of(prices[name]).to_csv())
        archive.writestr("__MACOSX/daily/._junk.csv", b"\0\5")
    return folder / "prices.zip"


def _book(sheets):
    def layout(prices, folder):
        with pd.ExcelWriter(folder / "prices.xlsx", engine="xlsxwriter") as book:
            pd.DataFrame({"Source": ["A vendor"] * 3, "Note": ["None"] * 3}).to_excel(
                book, sheet_name="About", index=False
            )
            for name, frame in sheets(prices).items():
                frame.to_excel(book, sheet_name=name)
        return folder / "prices.xlsx"

    return layout


def _parquet(shape):
    def layout(prices, folder):
        shape(prices).to_parquet(folder / "prices.parquet")
        return folder / "prices.parquet"

    return layout


def _pairs(prices, top, second, spacer=False):
    blocks = []
    for name in prices:
        fields = fields_of(
            prices[name],
            {
                f: FIELDS.get(f, 1.0 if "LAST" in f or f == "Price" else 7.0)
                for f in second[1:] or ["Price"]
            },
        )
        body = (
            fields.reset_index()
            .assign(Date=lambda f: f["Date"].dt.strftime("%m/%d/%Y"))
            .to_numpy()
            .tolist()
        )
        width = fields.shape[1] + 1
        heads = [
            [text.format(name) for text in top] + [""] * (width - len(top)),
            *([second] if second else []),
        ]
        blocks.append(pd.DataFrame([row + [""] * spacer for row in heads + body]))
    return pd.concat(blocks, axis=1).to_csv(header=False, index=False)


def _stamped(prices, zone):
    return prices.set_axis(prices.index.tz_localize(zone).tz_convert("UTC"))


def _unix(prices, zone, per_second=1):
    stamps = _stamped(prices, zone).index.as_unit("s").astype("int64") * per_second
    return prices.set_axis(stamps.rename("timestamp"))


def _headed(prices, *rows, **options):
    return "".join(f"{row}\n" for row in rows) + prices.to_csv(header=False, **options)


def _row(label, pattern, prices):
    return ",".join([label, *(pattern.format(name) for name in prices)])


def _markup(prices):
    rows = [
        ["Date", *prices],
        *(
            [f"{d:%Y-%m-%d}", *("" if v != v else v for v in r)]
            for d, r in zip(prices.index, prices.to_numpy(), strict=True)
        ),
    ]
    cells = ("".join(f"<td><b>{cell}</b></td>" for cell in row) for row in rows)
    return (
        "<html><body><table>"
        + "".join(f"<tr>{row}</tr>" for row in cells)
        + "</table></body></html>"
    )


_INVESTING = {"Price": 1.0, "Open": 1.03, "High": 1.05, "Low": 1.01}
_GERMAN = {"Eröffnung": 1.03, "Hoch": 1.05, "Tief": 1.01, "Schlusskurs": 1.0, "Volumen": 1e4}
LAYOUTS = {
    "wide": _file(lambda p: p.to_csv()),
    "wide, newest first, with titles and notes": _file(
        lambda p: f"Prices\n31/12/2031\n\n{p[::-1].to_csv()}\nSource: a vendor\n"
    ),
    "semicolons and decimal commas": _file(
        lambda p: p.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", float_format="%.4f")
    ),
    "dates across": _file(lambda p: p.T.to_csv()),
    "a file a ticker": _folder(lambda s: fields_of(s).to_csv()),
    "a file a ticker, in German": _folder(
        lambda s: (
            fields_of(s, _GERMAN)
            .rename_axis("Datum")
            .to_csv(sep=";", decimal=",", float_format="%.4f")
        )
    ),
    "Investing.com": _folder(
        lambda s: (
            fields_of(s, _INVESTING)
            .map("{:,.3f}".format)
            .assign(**{"Vol.": "1.2M", "Change %": "0.5%"})[::-1]
            .to_csv(date_format="%m/%d/%Y")
        ),
        "{} Historical Data.csv",
    ),
    "Nasdaq.com": _folder(
        lambda s: fields_of(s, {"Close/Last": 1.0, "Open": 1.1}).map("${}".format).to_csv()
    ),
    "Stooq": _folder(
        lambda s: (
            long_of(s.to_frame(), {"<OPEN>": 1.1, "<CLOSE>": 1.0})
            .rename(columns={"Symbol": "<TICKER>", "Date": "<DATE>"})
            .assign(**{"<PER>": "D", "<TIME>": "000000"})
            .to_csv(index=False, date_format="%Y%m%d")
        ),
        "{}.us.txt",
    ),
    "Alpha Vantage": _folder(
        lambda s: fields_of(s, {"1. open": 1.1, "4. close": 1.2, "5. adjusted close": 1.0}).to_csv()
    ),
    "yfinance, a file a ticker": _folder(
        lambda s: by_ticker(s.to_frame()).swaplevel(axis=1).to_csv(), "x_{}.csv"
    ),
    "a zip": _zip,
    "a sheet a ticker": _book(lambda p: {name: fields_of(p[name]) for name in p}),
    "sheets of prices and volumes": _book(lambda p: {"Volume": p * 100, "Prices": p}),
    "two merged rows of headings": _book(lambda p: {"Sheet1": by_ticker(p)}),
    "yfinance by ticker": _file(lambda p: by_ticker(p).to_csv()),
    "yfinance by field": _file(
        lambda p: by_ticker(p).swaplevel(axis=1).sort_index(axis=1).to_csv()
    ),
    "quantmod": _file(
        lambda p: (
            (f := by_ticker(p, {"Open": 1.1, "Close": 1.2, "Adjusted": 1.0}))
            .set_axis(f.columns.map(".".join), axis=1)
            .to_csv()
        )
    ),
    "field_ticker": _file(
        lambda p: (
            (f := by_ticker(p).swaplevel(axis=1)).set_axis(f.columns.map("_".join), axis=1).to_csv()
        )
    ),
    "long": _file(lambda p: long_of(p).to_csv(index=False)),
    "long by date, with names and currencies": _file(
        lambda p: (
            long_of(p)
            .sort_values("Date")
            .assign(Company=lambda f: f["Symbol"] + " Inc", Currency="USD")
            .to_csv()
        )
    ),
    "long under unknown headings": _file(
        lambda p: (
            long_of(p, {"Wert2": 1.0}).rename(columns={"Symbol": "Papier"}).to_csv(index=False)
        )
    ),
    "long by field": _file(
        lambda p: long_of(p).melt(["Symbol", "Date"], var_name="field").to_csv(index=False)
    ),
    "CRSP": _file(
        lambda p: (
            long_of(p, {"PRC": -2.0, "VOL": 3.0})
            .rename(columns={"Symbol": "PERMNO"})
            .assign(TICKER=lambda f: np.where(f.index % 9, "OLD", "NEW"), CFACPR=2)
            .to_csv(index=False, date_format="%Y%m%d")
        )
    ),
    "Bloomberg pairs": _file(lambda p: _pairs(p, ["{}"], ["Date", "PX_LAST"])),
    "Bloomberg blocks of fields": _file(
        lambda p: _pairs(p, ["{}"], ["Date", "PX_VOLUME", "PX_LAST"], spacer=True)
    ),
    "Bloomberg with unknown fields": _file(
        lambda p: by_ticker(p, {"PX_LAST": 1.0, "PE_RATIO": 0.3}).to_csv()
    ),
    "#N/A before a listing": _file(lambda p: p.to_csv(na_rep="#N/A")),
    "pairs without fields": _file(lambda p: _pairs(p, ["{}"], [])),
    "pairs headed BBB Date": _file(lambda p: _pairs(p, ["{} Date", "{}"], [])),
    "pairs headed BBB Price": _file(lambda p: _pairs(p, ["{} Date", "{} Price"], [])),
    "Bloomberg's builder": _file(
        lambda p: _headed(
            p,
            "Start Date,2024-03-11",
            "",
            _row("", "{}", p),
            _row("", "Last Price", p),
            _row("Dates", "PX_LAST", p),
            na_rep="#N/A N/A",
        )
    ),
    "Datastream": _file(
        lambda p: _headed(
            p,
            _row("Name", "{}", p),
            _row("Code", "U:{}(P)", p),
            _row("CURRENCY", "U$", p),
            na_rep="NA",
            date_format="%d/%m/%Y",
        )
    ),
    "weekends carried over": _file(lambda p: p.asfreq("D").ffill().to_csv()),
    "pence": _file(lambda p: p.map(lambda v: "" if v != v else f"{v:,.4f}p").to_csv()),
    **{
        f"midnight in {zone}": _file(lambda p, zone=zone: _stamped(p, zone).to_csv())
        for zone in (
            "Europe/London",
            "Europe/Berlin",
            "Asia/Tokyo",
            "Australia/Sydney",
            "America/New_York",
        )
    },
    "two markets' midnights": _file(
        lambda p: pd.concat(
            [_stamped(p.iloc[:, :1], "Asia/Tokyo"), _stamped(p.iloc[:, 1:], "America/New_York")],
            axis=1,
            sort=True,
        ).to_csv()
    ),
    "closing times": _file(lambda p: p.to_csv(date_format="%Y-%m-%dT21:00:00Z")),
    "Unix seconds": _file(lambda p: _unix(p, "Asia/Kolkata").to_csv()),
    "Unix milliseconds, long": _file(
        lambda p: long_of(
            _unix(p, "America/New_York", 1000), {"o": 1.1, "h": 1.2, "l": 0.9, "c": 1.0}
        ).to_csv(index=False)
    ),
    "Parquet": _parquet(lambda p: p),
    "Parquet, long": _parquet(long_of),
    "Parquet of yfinance": _parquet(lambda p: by_ticker(p).tz_localize("Asia/Tokyo")),
    "HTML called .xls": _file(_markup, "prices.xls"),
}
