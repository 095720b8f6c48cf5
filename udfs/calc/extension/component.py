"""What LibreOffice loads. The builder puts this file at the top of the extension."""

import unohelper
from xlrisk_calc import commands, functions, portable, settings

g_ImplementationHelper = unohelper.ImplementationHelper()
for service, implementation in (
    (settings.FUNCTIONS_SERVICE, functions.Functions),
    (settings.COMMANDS_SERVICE, commands.Commands),
    (settings.JOB_SERVICE, portable.DocumentJob),
):
    g_ImplementationHelper.addImplementation(implementation, service, (service,))
