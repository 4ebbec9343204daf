"""ParaView's display of images, but opening as a coloured surface.

The stock one starts a volume as an outline and drops its colours, and no hint brings them back.
"""

NAME = "RBFImageRepresentation"


class ImageRepresentation:
    # The loader reads this attribute; its decorators cannot describe a representation.
    _pvsm_proxy_xml = f"""
    <ServerManagerConfiguration><ProxyGroup name="representations">
      <PVRepresentationProxy name="{NAME}" class="vtkPVCompositeRepresentation"
          base_proxygroup="representations" base_proxyname="UniformGridRepresentation"
          processes="client|renderserver|dataserver">
        <StringVectorProperty name="Representation" override="1" command="SetActiveRepresentation"
            number_of_elements="1" default_values="Surface"
            panel_visibility="default" panel_widget="display_representation_selector">
          <RepresentationTypeDomain name="list"><RequiredProperties>
            <Property function="StringList" name="RepresentationTypesInfo" />
            <Property function="Input" name="Input" />
          </RequiredProperties></RepresentationTypeDomain>
          <Hints><NoDefault /></Hints>
        </StringVectorProperty>
      </PVRepresentationProxy>
    </ProxyGroup></ServerManagerConfiguration>"""
